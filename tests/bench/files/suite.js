// From a file of flights to totals by airport on one thread, beside the usual ways of reading one by hand.
const units = { rate: 'MB/s', peakMemory: 'MB' };
const keyloom = (args) => ({ file: 'keyloom.js', args });

export default [
  {
    name: 'file-jsonl',
    title: 'Totals by key from 200 MB of JSON Lines',
    contestants: {
      keyloom: keyloom({ format: 'jsonl', megabytes: 200 }),
      'no-columns': keyloom({ format: 'jsonl', megabytes: 200, withColumns: false }),
      readline: { file: 'readline.js', isPeer: true, args: { megabytes: 200 } },
    },
    units,
    targets: [
      { of: 'keyloom.rate', over: 'readline.rate', atLeast: 1 },
      { of: 'no-columns.rate', over: 'readline.rate', atLeast: 1 },
    ],
  },
  {
    name: 'file-csv',
    title: 'Totals by key from 200 MB of CSV',
    contestants: {
      keyloom: keyloom({ format: 'csv', megabytes: 200 }),
      'csv-parse': { file: 'csv-parse.js', isPeer: true, args: { megabytes: 200 } },
    },
    units,
    targets: [{ of: 'keyloom.rate', over: 'csv-parse.rate', atLeast: 1 }],
  },
  memory('jsonl', 'JSON Lines'),
  memory('csv', 'CSV'),
];

function memory(format, formatName) {
  return {
    name: `file-${format}-memory`,
    title: `Peak memory for 200 MB and for 2 GB of ${formatName}`,
    long: true,
    rounds: 1,
    contestants: { '200mb': keyloom({ format, megabytes: 200 }), '2gb': keyloom({ format, megabytes: 2000 }) },
    units,
    targets: [{ of: '2gb.peakMemory', over: '200mb.peakMemory', atMost: 1.3 }],
  };
}
