// Users' own rules for alerts.

import { refusalsIn } from "../api/request.js";
import { answer, paged, tell } from "./answers.js";
import { state } from "./store.js";

const RULES = `
  query Rules($first: Int, $after: String) {
    alertRules(first: $first, after: $after) {
      nodes {
        id name severity above below unit silentSeconds forSeconds createdBy
        channelIds
        channels { measure source siteId deviceId search }
      }
      totalCount
      pageInfo { hasNextPage endCursor }
    }
  }`;
const CHANNEL = `query RuleChannel($id: ID!) { channel(id: $id) { name device { id name } } }`;
const CREATE = `
  mutation CreateRule($rule: AlertRuleInput!) {
    alertRuleCreate(rule: $rule) { userErrors { message } warnings }
  }`;
const DELETE = `
  mutation DeleteRule($id: ID!) { alertRuleDelete(ruleId: $id) { userErrors { message } } }`;

export const rules = (step) => paged(RULES, {}, { step, topics: ["rules"] });

export const channelNamed = (id) => answer(CHANNEL, { id }, { seconds: 600 }).data?.channel;

export async function createRule(rule) {
  const payload = await state.session.mutate(CREATE, { rule });
  tell("rules");
  return { refusals: refusalsIn(payload), warnings: payload.warnings };
}

export async function deleteRule(id) {
  const refusals = await state.session.change(DELETE, { id });
  tell("rules");
  return refusals;
}
