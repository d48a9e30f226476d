import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { dataset, save } from './drive.js';

test("runs the flights sample on a spreadsheet's export as on the JSON", async () => {
  const { format } = new Intl.DateTimeFormat('en-US', { timeZone: 'UTC', dateStyle: 'short', timeStyle: 'short' });
  const rows = JSON.parse(readFileSync(dataset('flights-20k.json'), 'utf8')).map(
    ({ date, delay, distance, origin, destination }) =>
      `${origin},${destination},"${format(Date.parse(`${date} UTC`))}","${distance.toLocaleString('en-US')}",${delay}`,
  );
  const lines = ['\ufeffFlights of 2001,,,,', ',,,,', 'Origin,Destination,Date,Distance,Delay ', ...rows, ',,,,'];
  const sample = join(import.meta.dirname, '../../../samples/flights.ts');
  const run = async (...args) => {
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', sample, ...args]);
    // Threads report bad days in any order, and the last line has the time taken.
    return stdout.trimEnd().split('\n').slice(0, -1).sort();
  };
  const [exported, original] = await Promise.all([run(save('flights.csv', lines.join('\r\n'))), run()]);
  expect(exported).toContainEqual(expect.stringMatching(/DFW +1,103 +9\.49 +298/));
  expect(exported).toEqual(original);
});
