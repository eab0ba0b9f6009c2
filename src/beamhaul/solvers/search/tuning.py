"""Every number that steers the search, with its reason. `benchmarks/ablation.py` measures what each is worth."""

from beamhaul.solvers.records import Record, number


class Tuning(Record):
    """A *share* is the weighted sum rate over the number of streams. Budgets are in iterations of the ascent."""

    effort: float = number(float, 1.0)
    """The factor on budgets and agreements, and all that `thorough` changes. `small_budget` takes its cube root."""

    # The ascent.
    damping: float = number(float, 0.03)
    """The least δ of (15). The model is flat where a stream has rate to spare, and would send its power anywhere."""
    compliance: float = number(float, 0.1)
    """The least s of (13). Stiffer limits make the line search refuse steps for errors of second order."""
    caution: float = number(float, 2.0)
    """(12) and (22) move one antenna or combiner as if the rest stood still. Two at once go twice as far."""
    least_price: float = number(float, 2e-3)
    """The floor of the prices of power, relative to their usual size. At 0, a beam's direction would be undefined."""
    sweeps: int = number(int, 8)
    """Of Hildreth's method. Prices start from the last step's, and need not be exact before the point has settled."""
    vanishing: float = number(float, 0.01)
    """A stream with this part of a share, or a quantizer with this part of a nat, would take long to reach nothing."""
    faint: float = number(float, 0.1)
    """A large cluster does not turn away from a stream that it hears with less than this SNR in the dual uplink."""

    # A trial.
    iterations: int = number(int, 10)
    """The most of one trial. A point that is still rising goes on rising in the next."""
    tolerance: float = number(float, 0.03)
    """A trial ends when its merit moves by less than this part of a share. Longer ones leave fewer in the budget."""
    least_gain: float = number(float, 0.01)
    """A move must gain this part of a share. Less drowns in the ascent's error, and takes fronthaul from others."""
    trust: float = number(float, 0.05)
    """The merit counts up to this far above the feasible value. Among many trials, the best merit is often wrong."""

    # The moves.
    candidates: float = number(float, 7.0)
    """Only this many users per antenna take part, best first, so time hardly grows with their number."""
    pool: float = number(float, 3.0)
    """The idle users that a scan weighs, per stream. It then takes about as long as a trial."""
    stiffness: float = number(float, 0.4)
    """Added to a / α in (27). A stream that only the fronthaul holds back still cannot take up any amount of room."""
    gain_factor: float = number(float, 10.0)
    """The factor on what (30) says that a serving link adds, which overlooks how it works together with the cluster."""
    new_antennas: int = number(int, 3)
    """A move stops adding stations at so many. Large clusters, won early, keep out users that would have paid more."""
    antennas_per_move: float = number(float, 4.0)
    """A station takes one move of a batch for so many of its antennas. More would load its fronthaul unforeseen."""
    antennas_per_bit_move: float = number(float, 8.0)
    """The same for a move of bits. The antennas of an array stand in for each other, so their gains do not add up."""
    kept_gain: float = number(float, 0.5)
    """A move must keep this part of its gain beside the earlier ones of its batch. Else it waits for the next scan."""
    shortlist: int = number(int, 8)
    """So many antennas of a station are paired as givers and as takers of bits. A batch has no room for more."""
    failures: int = number(int, 3)
    """After so many failed trials, the moves that remain are mostly worse than those of a new scan."""

    # Starts and budgets.
    initial_users: float = number(float, 0.7)
    """The first users per antenna. More start in each other's way, and the ascent then keeps the wrong ones.

    Data-sharing starts with one for each antenna, and so does any strategy under a cap, where strong users need less.
    """
    fed_bits: float = number(float, 0.5)
    """The part of the usual bits that a start with error feedback has. Coarse quantizers then do little harm."""
    kept_sets: int = number(int, 32)
    """Of each size, in the start for interference channels. Up to so many users, that tries every pair."""
    perturbation: float = number(float, 0.5)
    """The spread of the logarithms of the factors on the weights. Less is soon taken back; more ruins the point."""
    agreements: int = number(int, 8)
    """The search ends once so many random starts have found its best point, and one more for every four misses."""
    compression_budget: float = number(float, 110.0)
    """At the paper's size, the first local search about ends by then. A strategy with parents has half."""
    sharing_budget: float = number(float, 600.0)
    """The same for two local searches that choose serving links too."""
    usual_size: float = number(float, 8000.0)
    """Streams times antennas. Beyond, batches are large, and perturbations do not pay."""
    most_cost: float = number(float, 5.5)
    """With serving links, larger iterations count for up to so many. In the 110 left, batches find most there is."""
    turning_cost: float = number(float, 3.0)
    """Spatial compression has the same, but this where each antenna has a limit. So many prices take longer."""
    turning_gain: float = number(float, 0.005)
    """Its last ascent on a large network ends once `iterations` add less than this part. Ports creep on for long."""
    small_budget: float = number(float, 6000.0)
    """Few users make for local optima that are far apart, and their iterations cost little."""
    small_users: float = number(float, 6.0)
    """Up to so many users, and thrice as many antennas. Beyond, that budget and the random starts fade out."""

    # Subbands.
    rounds: float = number(float, 8.0)
    """The visits to each subband in a *pass*. Fewer end before the prices agree."""
    more_passes: float = number(float, 2.0)
    """Where subbands are few, one unlucky choice of who uses a station counts for much. A perturbed pass mends it."""
    small_passes: float = number(float, 8.0)
    """On a small problem, better points need several subbands to change at once, which no visit does."""
    few_subbands: float = number(float, 4.0)
    """Up to so many. Beyond, those two kinds of further passes fade out."""
    visit_budget: float = number(float, 25.0)
    """About one scan and its trials. After more, the terms of the other subbands no longer hold."""
    least_pooled_gain: float = number(float, 0.003)
    """In place of `least_gain`. Fronthaul that a move takes is paid for, so small gains do no harm."""
    elasticity_factor: float = number(float, 4.0)
    """The factor on the elasticity (27), which overlooks that other subbands also change their clusters and users."""
    own_elasticity: float = number(float, 0.25)
    """The part of a subband's own elasticity in its terms. It keeps them soft where no other subband can yield."""

    def but(self, **changes: float) -> "Tuning":
        return tuned(**{name: getattr(self, name) for name in self.fields} | changes)


def tuned(**changes: float) -> Tuning:
    return Tuning({}, **changes)
