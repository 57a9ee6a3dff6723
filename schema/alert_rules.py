"""Making and changing users' own alert rules."""

from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields import alert_rules as rules
from resolvers.services.conditions import Severity
from schema.alerts import AlertRule
from schema.connections import After, Connection, First
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    given,
    input_type,
    mutation,
    narrows,
    optional,
    output,
    query,
)
from schema.metering import ChannelFilter
from schema.payloads import UserError, payload, user_errors, warnings

RuleId = Annotated[strawberry.ID, argument("The rule.")]


@input_type
class AlertRuleInput:
    """Which channels to watch, and for what. It needs `above`, `below` or `silentSeconds`."""

    name: str = field("What it is called.")
    channel_ids: list[strawberry.ID] | None = optional("These channels. Or else give `channels`.")
    channels: ChannelFilter | None = optional("All that pass this filter, now and later.")
    above: float | None = optional("A reading of more than this breaks it.")
    below: float | None = optional("A reading of less than this breaks it.")
    unit: str | None = optional(
        "The limits' unit. It may be left out where all the channels have the same."
    )
    silent_seconds: int | None = optional("No new reading for this long breaks it.")
    for_seconds: int | None = optional("How long the readings must stay past the limit.")
    clear_margin: float | None = optional(
        "How far back inside the limit a reading must come to clear the alert."
    )
    severity: Severity | None = optional("That of its alerts: WARNING by default.")


@input_type
class AlertRuleChanges(AlertRuleInput):
    """What is left out stays, and null takes a condition away."""

    name: str | None = optional("What it is called.")  # type: ignore[assignment]


@output()
class AlertRulePayload:
    """A rule as it now is."""

    rule: AlertRule | None = field("Null if the change was refused.")
    warnings: list[str] = warnings()
    user_errors: list[UserError] = user_errors()


@output()
class AlertRuleDeletePayload:
    """The rule that is gone."""

    deleted_id: strawberry.ID | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@strawberry.type
class Query:
    @query
    @narrows
    def alert_rules(
        self, info: Info, first: First = None, after: After = None
    ) -> Connection[AlertRule]:
        """Rules, in order of name. A confined caller sees those made under the same confinement."""
        return answer(rules.list_rules(info.context, info.context.window(first, after)))


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    @narrows
    def alert_rule_create(
        self, info: Info, rule: Annotated[AlertRuleInput, argument("What to watch, and for what.")]
    ) -> AlertRulePayload:
        """Makes a rule, and judges each channel's latest reading by it."""
        return payload(rules.create_rule(info.context, given(rule)))

    @mutation(Scope.OPERATE)
    @narrows
    def alert_rule_update(
        self,
        info: Info,
        rule_id: RuleId,
        changes: Annotated[AlertRuleChanges, argument("What to change.")],
    ) -> AlertRulePayload:
        """Changes a rule. Those of its alerts that still hold stay open."""
        return payload(rules.update_rule(info.context, rule_id, given(changes)))

    @mutation(Scope.OPERATE)
    @narrows
    def alert_rule_delete(self, info: Info, rule_id: RuleId) -> AlertRuleDeletePayload:
        """Removes a rule, and clears its alerts."""
        return payload(rules.delete_rule(info.context, rule_id))
