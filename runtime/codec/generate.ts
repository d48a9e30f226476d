/** Generated code, where the process allows it. The aggregates in `actors/` generate theirs the same way. */
export { canGenerate, cloneOf, generate } from '../../actors/generate.js';
