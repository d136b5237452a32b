// The public surface of the built product.
import { describeOperations, describeTools } from './declarations.js';
import { describeExports, describeGlobals, describeHelp } from './names.js';
import { describeResults } from './results.js';
import { Surface } from './surface.js';
import { describeTypings, shippedTypings } from './typings.js';

/** What running it shows. `failures` tells why a call gave no result. */
export async function describeBehaviour() {
  const behaviour = new Surface();
  describeExports(behaviour);
  const [failures] = await Promise.all([
    describeResults(behaviour),
    describeGlobals(behaviour),
    describeHelp(behaviour),
  ]);
  return { behaviour, failures };
}

/** The whole surface, in the terms of `released` if it is to be compared with one. */
export async function withDeclarations(behaviour, released) {
  const surface = Surface.fromText(behaviour.toText());
  describeOperations(surface);
  await describeTools(surface, released);
  describeTypings(surface, shippedTypings(), released);
  return surface;
}
