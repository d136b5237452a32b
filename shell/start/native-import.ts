/** The loader of the core supplies it. */
declare const NATIVE_IMPORT: (specifier: string) => Promise<unknown>;

/** Node's own import(), for an ES module. The build turns any other into a call of `require`. */
export const nativeImport = (specifier: string): Promise<unknown> => NATIVE_IMPORT(specifier);
