// A tenant's meters.

import { monthStart, today } from "../calendar.js";
import { paged } from "./answers.js";

const METERS = `
  query OwnMeters($periods: PeriodsInput!, $first: Int, $after: String) {
    devices(first: $first, after: $after) {
      nodes {
        __typename id name online
        site { name }
        electricity: consumption(measure: ACTIVE_ENERGY_IMPORT, periods: $periods) { value unit }
        water: consumption(measure: WATER_VOLUME, periods: $periods) { value unit }
        ... on PrepaidMeter {
          balance { amount currency readAt olderThanPayment }
          lastSet: settings { supply { on setAt } inDoubt { id kind } }
        }
      }
      totalCount
      unavailable { name }
      pageInfo { hasNextPage endCursor }
    }
  }`;

/** Each has last month's use, and this month's so far. */
export function ownMeters() {
  const periods = { from: monthStart(today(), -1), to: monthStart(today(), 1), by: "MONTH" };
  return paged(METERS, { periods }, { step: 24, seconds: 30, topics: ["placements"] });
}
