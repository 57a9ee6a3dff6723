// CSV files. The gateway's links are short-lived, so each is asked for when it is wanted.

import { state } from "./store.js";

const CONSUMPTION = `
  query ConsumptionCsv(
    $periods: PeriodsInput!, $measure: ChannelMeasure!, $siteIds: [ID!], $deviceIds: [ID!],
    $filter: ConsumerFilter, $mark: DecimalMark
  ) {
    link: consumptionCsv(
      periods: $periods, measure: $measure, siteIds: $siteIds, deviceIds: $deviceIds,
      filter: $filter, decimalMark: $mark
    ) { url }
  }`;

/** As a spreadsheet in the browser's language expects it. */
const MARK = (0.5).toLocaleString().includes(",") ? "COMMA" : "POINT";

/** A site's file has its total and each of its devices. */
export async function downloadUsage({ id, isSite }, measure, { from, to, by }) {
  const whose = isSite ? { siteIds: [id], filter: { siteId: id } } : { deviceIds: [id] };
  const variables = { ...whose, measure, periods: { from, to, by }, mark: MARK };
  const { data, errors } = await state.session.query(CONSUMPTION, variables);
  if (!data.link) throw new Error(errors[0].message);
  Object.assign(document.createElement("a"), { href: data.link.url, download: "" }).click();
}
