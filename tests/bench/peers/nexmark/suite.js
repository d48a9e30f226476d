// Ten queries of Nexmark, as samples/nexmark has them, beside Flink 2.2 in its mini cluster.
import { flinkVersions } from '../java.js';

const MEAN = { name: 'nexmark', count: 10, atLeast: 3 };

export default [
  query('q2', 'Selection', { api: 'stream', count: 100e6 }),
  query('q3', 'Local item suggestion', { api: 'stream', count: 60e6 }),
  query('q4', 'Average price for a category', { api: 'stream', count: 12e6, isUpdating: true }),
  query('q5', 'Hot items', { api: 'stream', count: 20e6 }),
  query('q7', 'Highest bid', { api: 'stream', count: 40e6 }),
  query('q8', 'Monitor new users', { api: 'stream', count: 60e6 }),
  query('q9', 'Winning bids', { api: 'stream', count: 6e6, isUpdating: true }),
  query('q11', 'User sessions', { api: 'stream', count: 16e6 }),
  query('q17', 'Auction statistics', { api: 'stream', count: 12e6, isUpdating: true }),
  query('q20', 'Expand bid with auction', { api: 'stream', count: 4e6 }),
];

function query(query, label, { api, count, isUpdating = false }) {
  const args = { query, isUpdating, warm: count / 2, count, heapGb: 4 };
  return {
    name: `nexmark-${query}`,
    title: `${label}, beside Flink's ${api === 'sql' ? 'SQL' : 'DataStream API'}`,
    headline: true,
    hasHeavyPeer: true,
    versions: () => flinkVersions('nexmark'),
    contestants: {
      keyloom: { file: 'keyloom.js', args },
      flink: { file: 'flink.js', isPeer: true, args: { ...args, api } },
    },
    units: { rate: 'M events/s', processor: 'ns', checkpoints: '' },
    targets: [
      {
        of: 'keyloom.rate',
        over: 'flink.rate',
        atLeast: 1.5,
        chart: ['Flink, on Nexmark', `${query}: ${label}`],
        mean: MEAN,
      },
    ],
  };
}
