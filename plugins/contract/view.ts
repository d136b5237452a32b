type Style = (text: string) => string;

/** What the shell lends to a view. */
export interface ViewKit {
  /** The operation's first argument, such as the address that a result starts at. */
  readonly firstArgument: unknown;
  /** Escapes control characters. All text from a device or a file must go through it. */
  readonly safe: Style;
  /** Plain where colour is off. */
  readonly paint: Readonly<
    Record<'bold' | 'dim' | 'inverse' | 'red' | 'green' | 'yellow' | 'cyan', Style>
  >;
  readonly table: (header: readonly string[], rows: readonly (readonly string[])[]) => string;
  /** The last `width` values as bars, scaled from the least to the greatest. */
  readonly sparkline: (values: readonly number[], width: number) => string;
  /** The width of the terminal. */
  readonly columns: number;
}

/** Turns a result, or one item of a stream, into text. */
export type View<Result = never> = (result: Result, kit: ViewKit) => string;
