// The shipped typings, as TypeScript sees them: every name, member, parameter and result.
// In a path, `f(1)` is the second parameter of `f`, and `[]` is what an array, promise or stream holds.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from '../support/paths.js';

// `require` passes by tap's hooks, which take seconds over this package.
const ts = createRequire(import.meta.url)('typescript');
const { SymbolFlags, TypeFlags } = ts;

/** A plugin writes these, so a new required member breaks it. The rest it is only given. */
const WRITTEN_BY_PLUGINS = new Set([
  ...['Plugin', 'Command', 'DeviceObject', 'Opener', 'Operation', 'Parameter', 'ValueType'],
  ...['Call', 'Task', 'Stream', 'View', 'ProgressListener', 'Holding', 'Backends'],
  ...['Transport', 'Target', 'DeviceEntry', 'Finding', 'Progress', 'TraceEvent'],
  ...['ChipBackends', 'TraceSource', 'PacketDropper', 'MulticastTable'],
]);
/** A plugin calls these, and its transport may also supply them. */
const CAPABILITIES = new Set([
  ...[
    'CrSpace',
    'AccessRegisters',
    'Icmd',
    'ToolsCommands',
    'I2cBus',
    'FabricNode',
    'Hwmon',
    'Vpd',
  ],
  ...['FirmwareTracepoint', 'SavedImage', 'SavedDump', 'SavedTrace'],
]);

const isOptional = (symbol) => Boolean(symbol.flags & SymbolFlags.Optional);
const isPublic = ({ name, valueDeclaration }) =>
  !/^(#|__@|prototype$)/.test(name) &&
  !(
    valueDeclaration &&
    ts.getCombinedModifierFlags(valueDeclaration) & ts.ModifierFlags.NonPublicAccessibilityModifier
  );

/** Describes one entry point. One of the `exported` types goes by its name, and any other by its shape. */
class Describer {
  #names = new Map();
  #within = new Set();

  constructor(surface, checker, exported) {
    Object.assign(this, { surface, checker });
    for (const [name, symbol] of exported) {
      if (!(symbol.flags & SymbolFlags.Type)) continue;
      const type = this.checker.getDeclaredTypeOfSymbol(symbol);
      const owner = type.aliasSymbol ?? type.symbol;
      if (owner && !this.#isForeign(owner))
        this.#names.set(owner, [...(this.#names.get(owner) ?? []), name]);
    }
  }

  #isForeign({ declarations = [] }) {
    return declarations.some((each) => each.getSourceFile().fileName.includes('/node_modules/'));
  }

  /** `given` tells that the program supplies the value, and not mftsh. */
  words(type, path, given) {
    const { checker } = this;
    if (type.isUnion()) {
      const words = type.types.flatMap((each) => this.words(each, path, given));
      // A result that is never missing any more breaks nothing.
      return words.filter((word) => word !== 'undefined' && (given || word !== 'null'));
    }
    if (type.flags & TypeFlags.BooleanLike) return ['boolean'];
    // A choice is held, but not a text such as a usage line.
    if (type.isStringLiteral()) return [/[\s|]/.test(type.value) ? 'string' : `'${type.value}'`];
    if (type.isIntersection() && type.types.some(({ flags }) => flags & TypeFlags.String))
      return ['string'];
    if (type.flags & TypeFlags.Instantiable) return ['generic'];
    if (!(type.flags & TypeFlags.StructuredType)) return [checker.typeToString(type)];

    const names = this.#names.get(type.aliasSymbol) ?? this.#names.get(type.symbol);
    const isList = checker.isArrayType(type) || checker.isTupleType(type);
    const isForeign =
      type.symbol?.flags & (SymbolFlags.Interface | SymbolFlags.Class) &&
      this.#isForeign(type.symbol);
    if (!names && !isList && !isForeign) return this.shape(type, path, given);
    const inner = type.aliasTypeArguments ?? (type.target ? checker.getTypeArguments(type) : []);
    // The later arguments of Node's and JavaScript's own types change with the compiler.
    const held = inner.slice(0, isForeign && !type.symbol.name.includes('Map') ? 1 : undefined);
    const contents = ArrayBuffer.isView(globalThis[type.symbol?.name]?.of?.()) ? [] : held;
    const outers = isList ? ['Array'] : (names ?? [type.symbol.name]);
    const words = contents.flatMap((each) => this.words(each, `${path}[]`, given));
    return outers.flatMap((outer) =>
      words.length > 0 ? words.map((word) => `${outer}<${word}>`) : outer,
    );
  }

  shape(type, path, given) {
    const { checker, surface } = this;
    const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
    const word = signatures.length > 0 ? 'function' : 'object';
    if (this.#within.has(type)) return [word];
    this.#within.add(type);
    for (const signature of signatures) this.#signature(signature, path, given);
    const members = checker
      .getPropertiesOfType(type)
      .filter((member) => isPublic(member) && !this.#isForeign(member));
    for (const member of members) {
      const words = this.words(checker.getTypeOfSymbol(member), `${path}.${member.name}`, given);
      surface.add(`type ${path}`, member.name, ...words);
    }
    for (const index of checker.getIndexInfosOfType(type))
      surface.add(`type ${path}`, '*', ...this.words(index.type, `${path}.*`, given));
    if (given && members.length > 0) {
      const required = members.filter((member) => !isOptional(member));
      surface.need(
        `type ${path}`,
        required.map(({ name }) => name),
      );
    }
    this.#within.delete(type);
    return [word];
  }

  #signature(signature, path, given) {
    const { checker, surface } = this;
    const required = [];
    signature.parameters.forEach((parameter, index) => {
      const { name, valueDeclaration: declaration } = parameter;
      const words = this.words(checker.getTypeOfSymbol(parameter), `${path}(${index})`, !given);
      // The name is what shows a swap of two parameters of one type. A destructured one has none.
      surface.add(
        `type ${path}()`,
        index,
        ...words,
        ...(name.startsWith('__') ? [] : [`as ${name}`]),
      );
      if (declaration && !declaration.dotDotDotToken && !checker.isOptionalParameter(declaration))
        required.push(String(index));
    });
    const result = this.words(signature.getReturnType(), `${path}(result)`, given);
    surface.add(`type ${path}()`, 'result', ...result);
    if (!given) surface.need(`type ${path}()`, required);
  }
}

function exportsOf(checker, file) {
  const globalBlock = file.statements.find(ts.isGlobalScopeAugmentation);
  const symbols = globalBlock
    ? [...globalBlock.symbol.exports.values()].map((each) => checker.getMergedSymbol(each))
    : checker.getExportsOfModule(checker.getSymbolAtLocation(file));
  return symbols.map((symbol) => [
    symbol.name,
    symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
  ]);
}

/**
 * `entries` gives the file of typings for each name that a program imports. A type that `released`
 * lacks goes by its shape, so that giving a name to an old shape changes nothing.
 */
export function describeTypings(surface, entries, released) {
  const program = ts.createProgram(Object.values(entries), {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  });
  const checker = program.getTypeChecker();
  for (const [entry, file] of Object.entries(entries)) {
    const exported = exportsOf(checker, program.getSourceFile(file));
    const known = released?.subjects[`type ${entry}`];
    const named = exported.filter(([name]) => !known || `type ${name}` in known);
    const describer = new Describer(surface, checker, named);
    for (const [name, symbol] of exported) {
      const path = `${entry} ${name}`;
      if (symbol.flags & SymbolFlags.Value) {
        // A constant such as a limit may change its value.
        const type = checker.getBaseTypeOfLiteralType(checker.getTypeOfSymbol(symbol));
        const isClass = symbol.flags & SymbolFlags.Class;
        const words = isClass
          ? describer.shape(type, `${entry} typeof ${name}`, false)
          : describer.words(type, path, false);
        surface.add(`type ${entry}`, name, ...words);
      }
      if (!(symbol.flags & SymbolFlags.Type)) continue;
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      const given = entry === 'mftsh/plugin' && WRITTEN_BY_PLUGINS.has(name);
      const hasShape = type.flags & TypeFlags.Object && !checker.isArrayLikeType(type);
      // The types of a script are the library's, so their names are enough.
      if (entry === 'mftsh/globals') surface.add(`type ${entry}`, `type ${name}`);
      else {
        const words = describer[hasShape ? 'shape' : 'words'](type, path, given);
        if (CAPABILITIES.has(name)) describer.shape(type, `${path} as supplied`, true);
        surface.add(`type ${entry}`, `type ${name}`, ...words);
      }
    }
  }
}

export function shippedTypings() {
  const { name, exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const typed = Object.entries(exports).filter(([, { types }]) => types);
  return Object.fromEntries(
    typed.map(([path, { types }]) => [join(name, path), join(ROOT, types)]),
  );
}
