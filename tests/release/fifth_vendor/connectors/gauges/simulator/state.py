from datetime import UTC, datetime


def gauge(number, litres):
    return {"no": number, "l": litres, "at": datetime.now(UTC).isoformat(), "mv": 2000}
