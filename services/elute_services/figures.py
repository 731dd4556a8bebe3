"""Numbers as people read them. One that is unknown is left blank."""


def percent(probability: float) -> str:
    """Rounding must not turn doubt into certainty."""
    return ">99%" if 0.995 <= probability < 1 else "<1%" if 0 < probability <= 0.005 else f"{probability:.0%}"


def fixed(value: float | None, decimals: int) -> str:
    """With this many decimals."""
    return "" if value is None else f"{value:.{decimals}f}"


def figure(value: float | None, digits: int = 4) -> str:
    """At least this many significant digits."""
    if value is None:
        return ""
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}".removesuffix(".")
