import { appendFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Sighting } from '../../../../runtime/connectors/files/follow/disk/sighting.js';
import { Newcomers } from '../../../../runtime/connectors/files/follow/newcomers.js';
import { save } from '../drive.js';
import { lines } from './following.js';

test('a link to a followed file is no new log, although the file grew between the looks at its two names', async () => {
  const path = save('app-2024-03-16.log', lines(1));
  const link = path.replace('-2024-03-16', '');
  symlinkSync(path, link);
  const owned = await Sighting.ofAll([path], undefined);
  await owned[0].head();
  appendFileSync(path, lines(2));
  const { fresh } = await new Newcomers().sort(await Sighting.ofAll([link], undefined), owned, [], false);
  expect(fresh).toEqual([]);
});
