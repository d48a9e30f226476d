import { start } from 'keyloom';
import { expect, it, onTestFinished, vi } from 'vitest';
import { sorted, withWatermarks } from '../../routing/events.js';
import app, { sessions, sliding, splits } from './fixtures/windows-app.js';
import { modelWindows } from './window-model.js';

it('real threads give the windows of the model, and warn once of late records that no one consumes', async () => {
  const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => stderr.mockRestore());
  const system = await start(app, { threads: 2 });
  onTestFinished(() => system.stop());
  const got = { sliding: [] as object[], sessions: [] as object[], late: [] as object[] };
  system.subscribe(sliding.outputs.results, (result) => got.sliding.push({ ...result, timestamp: result.end - 1 }));
  system.subscribe(sessions.outputs.results, (result) => got.sessions.push({ ...result, timestamp: result.end }));
  system.subscribe(sliding.late, ({ message }) => got.late.push(message));
  await system.drained;

  const events = splits.flatMap((split) => withWatermarks(split, 5));
  const slidingModel = modelWindows(events, { size: 30, slide: 15, offset: 0 }, { firesAtEnd: true });
  const sessionModel = modelWindows(events, { gap: 25 }, { firesAtEnd: true });
  expect(sorted(got.sliding)).toEqual(sorted(slidingModel.results));
  expect(sorted(got.late)).toEqual(sorted(slidingModel.late));
  expect(sorted(got.sessions)).toEqual(sorted(sessionModel.results));
  expect((await system.metrics()).actors.sessions.late).toBe(sessionModel.late.length);
  expect(got.late).not.toEqual([]);
  expect(stderr.mock.calls.map((call) => call.join(' '))).toEqual([
    expect.stringMatching(/"sessions".*too late.*outOfOrder.*allowedLateness.*late output/),
  ]);
});
