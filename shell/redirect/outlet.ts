/** Somewhere other than the terminal for the output of one line. */
export interface Outlet {
  /** Throws ReaderGone, or an error that names what could not be written. */
  write(text: string): void;
  /** For another process to write to. */
  descriptor(): number;
  /** Takes no more, and gives the exit status once all is delivered. `worked` is the writer's. */
  finish(worked: boolean): Promise<number>;
  /** After Ctrl-C. */
  abandon(): Promise<void>;
}

/** No failure: the reader has seen enough. */
export class ReaderGone extends Error {}
