from connectors.settings import Secret, SourceSettings


class GaugesSettings(SourceSettings):
    url_advice = "end before /gauges"

    token: Secret
