"""Max-min fairness and least power. The equations are those of docs/goals-method.md."""
