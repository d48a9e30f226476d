// The tally on any number of threads, with the peak memory of the whole process, its two million events included.
import tally from '../tally/keyloom.js';

export default async function run(args) {
  const { rate } = await tally(args);
  return { rate, peakMemory: (1024 * process.resourceUsage().maxRSS) / 1e6 };
}
