/** The wait before a reconnection. Both clients' own grows without limit. */
export function pause(retries) {
  const milliseconds = Math.min(250 * 2 ** retries, 5000) * (0.5 + Math.random() / 2);
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
