"""Many slots of a network. Each package imports only those before it in this list:

fairness, description, results, running, planning, reproduction.
"""
