/** Finds the examples in a page of the manual. */
import { readFileSync } from 'node:fs';

export interface Block {
  language: string;
  code: string;
  /** The next block, if that is one of text: what the program prints. */
  output: string | undefined;
}

export function blocksIn(page: string): Block[] {
  const blocks = [...readFileSync(page, 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms)];
  return blocks.map(([, language, code], index) => {
    const [, nextLanguage, text] = blocks[index + 1] ?? [];
    return { language, code, output: nextLanguage === 'text' ? text : undefined };
  });
}

/** The blocks that import the package. */
export function examplesIn(page: string): Block[] {
  return blocksIn(page).filter(({ code }) => code.includes("from 'keyloom'"));
}
