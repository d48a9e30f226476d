/** Generated code, where the process allows it. The aggregates in `actors/` generate theirs the same way. */
import { canGenerate, cloneOf, generate } from '../../actors/generate.js';

export { canGenerate, cloneOf, generate } from '../../actors/generate.js';
