import { type Options, type Program, parse } from 'acorn';

/** A script as Node's REPL takes it, with what a module has besides. */
export const OPTIONS: Options = {
  ecmaVersion: 'latest',
  allowAwaitOutsideFunction: true,
  allowImportExportEverywhere: true,
};

/** Errors that more lines could cure. */
export const UNENDED = /^Unterminated (template|comment)/;

export const parseJavaScript = (text: string): Program => parse(text, OPTIONS);
