"""C++ that reads and writes an array, whether its lanes hold copies or units."""

from rewardspikes.simulation.lanes.compiler.indexing import ALL_LANES, Place
from rewardspikes.simulation.lanes.compiler.layout import Field
from rewardspikes.simulation.lanes.compiler.values import Value, convert


def load(array: str, kind: str, index: Value, flat: bool) -> Value:
    if not flat:
        return Value(f"gather({array}, {index})" if index.varies else f"{array}[{index}]", kind)
    if isinstance(index, Place) and index.contiguous:
        return Value(f"load<{kind}>(&{array}[{index.first}])", kind)
    if isinstance(index, Place) and index.offsets:
        offsets = ",".join(map(str, index.offsets))
        return Value(f"pick<{kind},{offsets}>(&{array}[{index.first}])", kind)
    if index.varies:
        each = f"[&](integer _at) {{ return BY_LANE({kind}, {array}[_at[_lane]]); }}"
        return Value(f"{each}({index})", kind)
    if index.by_lane:
        return Value(f"BY_LANE({kind}, ({array}[{index}]))", kind)
    return Value(f"cast<{kind}>({array}[{index}])", kind)


def load_field(field: Field, index: Value) -> Value:
    return load(str(field), field.kind, index, field.flat)


def store(array: str, index: Value, value: Value, active: str, flat: bool) -> str:
    """In a vector of units, the active lanes must have different places."""
    if not flat:
        if index.varies:
            return f"scatter({array}, {index}, {value}, {active});"
        old = f"{array}[{index}]"
        return f"{old} = {value if active == ALL_LANES else f'choose({active}, {value}, {old})'};"
    if isinstance(index, Place) and index.contiguous:
        masked = "" if active == ALL_LANES else f", {active}"
        return f"put(&{array}[{index.first}], {value}{masked});"
    if index.by_lane:
        check = "" if active == ALL_LANES else f"if (({active})[_lane]) "
        each = f"FOR_LANES({check}({array}[{index}]) = _stored[_lane])"
        return f"{{ const auto _stored = {value}; {each}; }}"
    return f"{array}[{f'({index})[0]' if index.varies else index}] = FIRST({value});"


def add_up(array: str, index: Value, value: Value, active: str, flat: bool) -> str:
    """Adds each pass's value to its place, in the order of the passes."""
    if not flat:
        return f"{array}[{index}] += {value};"
    if active != ALL_LANES:  # a sum starts at +0, so it is never -0, and adding 0 changes no bit
        value = Value(f"choose({active}, {value}, {value.kind}{{}})", value.kind)
    if isinstance(index, Place) and index.contiguous:
        total = Value(f"{load(array, value.kind, index, flat)} + {value}", value.kind)
        return store(array, index, total, ALL_LANES, flat)
    each = f"FOR_LANES(({array}[{index}]) += _terms[_lane])"
    return f"{{ const {value.kind} _terms = {value}; {each}; }}"


def as_words(unit: Value) -> str:
    """The number of each lane's unit, from which its random numbers follow."""
    if isinstance(unit, Place) and unit.contiguous:
        return f"counting_from<words>({unit.first})"
    return f"BY_LANE(words, ({unit}))" if unit.by_lane else f"cast<words>({unit})"


def as_vector(index: Value) -> Value:
    """For an index that is checked, in which spare lanes must be told from the others."""
    return convert(index, "integer") if index.by_lane else index
