/** The package `keyloom/load`. */
export { defineScenario } from './define-scenario.js';
export { htmlReport } from './report/html-report.js';
export { textReport } from './report/text-report.js';
export type { LoadReport, LoadRun } from './results.js';
export { runLoad } from './run-load.js';
export type { LoadOptions, Scenario } from './scenario.js';
