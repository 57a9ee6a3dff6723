"""A plain stand-in for TOA4's analysis: levels against limits, and a diagnosis by ratios."""

from datetime import date, timedelta

from connectors.toa4.simulator.state import Cells

RETEST_DAYS = (365, 90, 30, 7)
NORMS: dict[str, tuple[str, dict[str, tuple[int, int, int]]]] = {
    "TRN_STANDARD": (
        "TR_OIL",
        {
            "h2": (100, 700, 1800),
            "ch4": (120, 400, 1000),
            "c2h6": (65, 100, 150),
            "c2h4": (50, 100, 200),
            "c2h2": (2, 15, 35),
            "co": (350, 570, 1400),
        },
    ),
    "LTC_STANDARD": ("TC_OIL", {"c2h4": (900, 2000, 4000), "ch4": (600, 1500, 3000)}),
}
"""Each norm's rules, and the levels above which a gas is an alert, a warning and an alarm."""
WET_PPM = 35
ACID_LIMIT = 0.2


def norms_file() -> str:
    lines = []
    for name, (rules, limits) in NORMS.items():
        lines += ["[NORMS]", f"Name:,{name}", 'Description:,"Invented, for the simulator"']
        lines += [f"Rules:,{rules}", "Fluidtype:,OIL"]
        for level, days in zip(("Normal", "Alert", "Warn", "Alarm"), RETEST_DAYS, strict=True):
            lines.append(f"{level}_dga_interval:,{days}")
        lines += ["", "variable,high_alert,high_warn,high_alarm,inc_relative"]
        lines += [f"{gas},{a},{b},{c},False" for gas, (a, b, c) in limits.items()]
        lines.append("")
    return "\r\n".join(lines)


def analyze(sample: Cells, norm: str) -> None:
    rules, limits = NORMS[norm]
    levels = {gas: sum(_amount(sample, gas) > one for one in limits[gas]) for gas in limits}
    worst = max(levels.values())
    days = RETEST_DAYS[worst]
    sample |= {
        "norm_used": norm,
        "context": "SURVEILLANCE" if worst else "SCREENING",
        "dga_result": str(worst + 1),
        "dga_summary": " ".join(gas + "*" * level for gas, level in levels.items() if level),
        "dga_diagnosis": _diagnosis(sample) if worst and rules == "TR_OIL" else "",
        "dga_retestdays": str(days),
        "dga_retestdate": str(date.fromisoformat(sample["sampledate"][:10]) + timedelta(days)),
        "dga_remarks": "Gas levels are high." if worst else "Gas levels are within limits.",
    }
    if "water" in sample:
        wet = _amount(sample, "water") > WET_PPM
        sample |= {"moisture_result": str(1 + wet), "moisture_diagnosis": "WET-OIL" * wet}
    if "acidnum" in sample:
        sour = _amount(sample, "acidnum") > ACID_LIMIT
        sample |= {"fq_result": str(1 + sour), "fq_diagnosis": "OXIDIZED" * sour}


def _amount(sample: Cells, column: str) -> float:
    try:
        return float(sample.get(column, ""))
    except ValueError:
        return 0


def _diagnosis(sample: Cells) -> str:
    methane, ethylene, acetylene = (_amount(sample, gas) for gas in ("ch4", "c2h4", "c2h2"))
    total = methane + ethylene + acetylene
    if acetylene > 0.13 * total:
        return "D2" if ethylene > 0.23 * total else "D1"
    return "T3" if ethylene > 0.5 * total else "T2" if ethylene > 0.2 * total else "T1"
