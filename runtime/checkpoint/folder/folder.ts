/** Storage, as checkpoints need it: a flat folder of append-only files. Tests replace it with a simulated one. */

export interface Folder {
  readonly path: string;
  /** Empty if the folder does not exist. */
  list(): string[];
  /** Undefined if there is no such file. */
  sizeOf(name: string): number | undefined;
  /** Fewer bytes than asked for, if the file ends before. */
  read(name: string, start: number, length: number): Buffer;
  /** Makes an empty file in place of any of that name, and the folder if need be. */
  create(name: string): AppendFile;
  rename(from: string, to: string): void;
  remove(name: string): void;
  /** Makes the names in the folder durable. */
  sync(): Promise<void>;
  /** Only a `dir` has it. Gives the folder up for good, because that file was harmed, and returns the error. */
  lose?(name: string): Error;
}

export interface AppendFile {
  /** Resolves once the bytes are durable. After a failure, any part of them may be in the file. */
  appendDurably(pieces: readonly Uint8Array[]): Promise<void>;
  close(): void;
}
