/** The dashboard's page, and the files of `client/` that it loads. */
import { readFile } from 'node:fs/promises';
import type { Answer } from './answer.js';

const FOLDER = new URL('./', import.meta.url);
/** With no dot before the extension, a path cannot leave the folder. */
const ASSET = /^\/(client(?:\/[a-z-]+)+\.(js|css|svg))$/;
const TYPES: Readonly<Record<string, string>> = { js: 'text/javascript', css: 'text/css', svg: 'image/svg+xml' };

/** Its links are relative, so that a proxy may serve it under any path. Nothing of the user's is ever put into it. */
const PAGE = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Keyloom</title>
    <link rel="icon" href="client/logo.svg" />
    <link rel="stylesheet" href="client/styles/page.css" />
    <link rel="stylesheet" href="client/styles/panels.css" />
    <link rel="stylesheet" href="client/styles/graph.css" />
    <script type="module" src="client/main.js"></script>
  </head>
  <body>
    <noscript>The dashboard needs JavaScript. <a href="metrics">Metrics</a> and <a href="healthz">health</a> do not.</noscript>
  </body>
</html>
`;

export async function assetAt(path: string): Promise<Answer | undefined> {
  if (path === '/') return { status: 200, type: 'text/html; charset=utf-8', body: PAGE };
  const [, file, extension] = ASSET.exec(path) ?? [];
  if (file === undefined) return undefined;
  try {
    return { status: 200, type: `${TYPES[extension]}; charset=utf-8`, body: await readFile(new URL(file, FOLDER)) };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
