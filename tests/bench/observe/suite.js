// What it costs to be watched: the tally alone, and with its metrics scraped and its dashboard refreshed each second.
//
// Another process scrapes /metrics, and polls as the dashboard's page does. `observe-chromium` has the page open in
// Chromium instead, which takes its share of the cores. Where the spread is larger than the 5% that the target allows,
// the figures decide nothing, and a profile says more. Most of the cost is the thread's sampling of keys.
export default [
  observed('observe', 'a client that polls as the dashboard does', 'poll'),
  { ...observed('observe-chromium', 'the dashboard open in Chromium, on the same machine', 'chromium'), long: true },
];

function observed(name, who, watcher) {
  return {
    name,
    title: `The tally of 100,000 keys with a scrape each second, and ${who}`,
    rounds: 5,
    contestants: { alone: { file: 'tally.js', args: {} }, watched: { file: 'tally.js', args: { watcher } } },
    units: { rate: 'M events/s' },
    targets: [{ of: 'watched.rate', over: 'alone.rate', atLeast: 0.95 }],
  };
}
