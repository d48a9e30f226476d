/** Apps: the actors and flows that run together, and the module in which threads find them. */
import { badOption, checkObject } from './checks/options.js';
import type { Args } from './context.js';
import type { Route } from './flow.js';
import type { Recipient } from './recipient.js';

export type Classes = Record<string, abstract new (...args: never[]) => object>;

export interface AppDefinition {
  /** Only those that appear in no flow need listing. */
  actors?: readonly Recipient<never>[] | undefined;
  flows?: readonly Route[] | undefined;
  /** The classes whose instances may be sent and stored, under the names to store them by. */
  classes?: Classes | undefined;
}

export interface App {
  readonly url: string;
}

/** An app as the runtime sees it. */
export interface AppSpec extends App {
  readonly kind: 'app';
  readonly define: (args: Args) => AppDefinition;
}

/** Pass `import.meta.url` (or `__filename`), and make the result that module's default export: each thread imports it. */
export function defineApp(url: string | URL, definition: AppDefinition | ((args: Args) => AppDefinition)): App {
  if (!(url instanceof URL) && (typeof url !== 'string' || url === '')) {
    throw badOption('The first argument of defineApp', 'import.meta.url, or __filename in CommonJS', url);
  }
  if (typeof definition !== 'function') checkObject('The second argument of defineApp', definition);
  const define = typeof definition === 'function' ? definition : (): AppDefinition => definition;
  const spec: AppSpec = { kind: 'app', url: String(url), define };
  return spec;
}

export function isApp(value: unknown): value is AppSpec {
  return (value as Partial<AppSpec> | undefined)?.kind === 'app';
}
