/** Runs the built command without a process of its own, which is far quicker. Calls take turns. */
import { vi } from 'vitest';
import { main } from '../../dist/runtime/cli/main.js';
import { Terminal } from '../../dist/runtime/cli/command/terminal.js';

const terminal = new Terminal();
let last: Promise<unknown> = Promise.resolve();

export function inProcess(args: string[]) {
  return (last = last.then(async () => {
    const seen = { stdout: '', stderr: '' };
    const spies = (['stdout', 'stderr'] as const).map((name) =>
      vi.spyOn(process[name], 'write').mockImplementation((text) => ((seen[name] += text), true)),
    );
    const code = await main(args, terminal);
    for (const spy of spies) spy.mockRestore();
    return { code, ...seen };
  }));
}
