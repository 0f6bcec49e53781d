"""The exact minimum of the objective along an edge, by weighted selection."""

from qrinfer.arrays import Array
from qrinfer.solver.jit import kernel
from qrinfer.solver.state import GAIN, RATE, RESID, SIDE, STEP, WHICH

FAR = 1e300


@kernel
def gather(rows: Array, n: int, need: float, reach: float, floor: float) -> int:
    """List the rows crossed by a step long enough to raise the slope by `need`; return how many.

    `reach` is a guess at that step, and a rate below `floor` is rounding error.
    """
    resid, side, rate, which = rows[RESID], rows[SIDE], rows[RATE], rows[WHICH]
    gain = rows[GAIN]
    for attempt in range(5):
        if attempt == 4 or not 0.0 < reach < FAR:
            reach = FAR
        total = 0.0
        for i in range(n):
            push = side[i] * rate[i]
            crossed = (push > floor * abs(side[i])) & (side[i] * resid[i] <= reach * push)
            gain[i] = push if crossed else 0.0
            total += gain[i]
        if total > need or reach == FAR:
            break
        reach *= 1.5 * need / total if total > 0.1 * need else 8.0 * (1 + attempt) ** 2
    count = 0
    for i in range(n):
        which[count] = i
        count += gain[i] > 0.0
    for c in range(count):
        i = int(which[c])
        rows[STEP, c], gain[c] = resid[i] / rate[i], gain[i]
    return count


@kernel
def select(rows: Array, count: int, need: float) -> int:
    """Return the place in the list where the gains, in order of step, first exceed `need`.

    The rows crossed on the way end up before that place. It is `count` if the gains fall short.
    """
    step, gain, which = rows[STEP], rows[GAIN], rows[WHICH]
    low, high = 0, count
    while low < high:
        middle, last = (low + high) // 2, high - 1
        cut, cut_gain, cut_which = step[middle], gain[middle], which[middle]
        step[middle], gain[middle], which[middle] = step[last], gain[last], which[last]
        split, total = low, 0.0
        for c in range(low, last):  # No branch: its outcome would be unpredictable.
            s, g, i = step[c], gain[c], which[c]
            before = (s < cut) | ((s == cut) & (c & 1 == 0))
            step[c], gain[c], which[c] = step[split], gain[split], which[split]
            step[split], gain[split], which[split] = s, g, i
            total += g * before
            split += before
        step[last], gain[last], which[last] = step[split], gain[split], which[split]
        step[split], gain[split], which[split] = cut, cut_gain, cut_which
        if total > need:
            high = split
        elif total + cut_gain > need or (split == last and high < count):
            return split
        else:
            need -= total + cut_gain
            low = split + 1
    return low
