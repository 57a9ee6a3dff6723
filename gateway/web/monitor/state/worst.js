// Channels of one measure, worst first. The gateway does the ordering.

import { paged } from "./answers.js";

const CHANNELS = `
  query Worst($filter: ChannelFilter, $order: ChannelOrder, $first: Int, $after: String) {
    channels(filter: $filter, orderBy: $order, first: $first, after: $after) {
      nodes {
        name unit changePerDay
        latest { at value }
        device { id name site { name } }
      }
      totalCount
      unavailable { name }
      pageInfo { hasNextPage endCursor }
    }
  }`;

export function worstFirst(filter, order) {
  return paged(CHANNELS, { filter, order }, { step: 6, topics: ["placements", "payments"] });
}
