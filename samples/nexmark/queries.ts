/** The ten queries, by name. */
import type { Query } from './events.js';
import { q2 } from './q2.js';
import { q3 } from './q3.js';
import { q4 } from './q4.js';
import { q5 } from './q5.js';
import { q7 } from './q7.js';
import { q8 } from './q8.js';
import { q9 } from './q9.js';
import { q11 } from './q11.js';
import { q17 } from './q17.js';
import { q20 } from './q20.js';

export const queries: Record<string, Query> = { q2, q3, q4, q5, q7, q8, q9, q11, q17, q20 };
