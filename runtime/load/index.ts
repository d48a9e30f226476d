/** The package `keyloom/load`. */
export { htmlReport } from './report/html-report.js';
export { textReport } from './report/text-report.js';
export type { LoadReport, LoadRun } from './results.js';
export { runLoad } from './run-load.js';
export { defineScenario, type LoadOptions, type Scenario } from './scenario.js';
