// Rewrites typed JavaScript so that it can use await at the top level and still declare globals.
import { type AnyNode, type Pattern, type Program, parse } from 'acorn';

export class IncompleteInput extends SyntaxError {}

function parseProgram(source: string): Program {
  try {
    return parse(source, { ecmaVersion: 'latest', allowAwaitOutsideFunction: true });
  } catch (error) {
    const { message, pos } = error as SyntaxError & { pos: number };
    if (/^Unterminated (template|comment)/.test(message) || pos >= source.trimEnd().length) {
      throw new IncompleteInput('the input ends in the middle of a statement');
    }
    throw new SyntaxError(message, { cause: error });
  }
}

/** `{ a: 1 }` is meant as an object, not as a block. */
function asObjectLiteral(source: string): string | undefined {
  if (!/^\s*\{.*\}\s*$/s.test(source)) return undefined;
  try {
    parseProgram(`(${source})`);
    return `(${source})`;
  } catch {
    return undefined;
  }
}

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) =>
        namesIn(each.type === 'Property' ? each.value : each),
      );
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

export function declaredNames(statement: AnyNode): string[] {
  if (statement.type === 'VariableDeclaration')
    return statement.declarations.flatMap(({ id }) => namesIn(id));
  const isNamed = statement.type === 'ClassDeclaration' || statement.type === 'FunctionDeclaration';
  return isNamed && statement.id ? [statement.id.name] : [];
}

export function parseInput(typed: string): { source: string; statements: Program['body'] } {
  const source = asObjectLiteral(typed) ?? typed;
  return {
    source,
    statements: parseProgram(source).body.filter(({ type }) => type !== 'EmptyStatement'),
  };
}

/**
 * Returns a script whose value is a promise of `[result]`, or of `[]` if the last statement is
 * no expression. Top-level declarations become globals, and may be repeated.
 */
export function compile(typed: string): string {
  const { source, statements } = parseInput(typed);
  const textOf = ({ start, end }: AnyNode): string => source.slice(start, end);
  const globals: string[] = [];
  const hoisted: string[] = [];

  const body = statements.map((statement, index) => {
    if (statement.type === 'VariableDeclaration') {
      globals.push(...declaredNames(statement));
      const assignments = statement.declarations.map((each) =>
        each.init ? textOf(each) : `${textOf(each)} = undefined`,
      );
      return `void (${assignments.join(', ')});`;
    }
    if (statement.type === 'ClassDeclaration') {
      globals.push(statement.id.name);
      return `${statement.id.name} = ${textOf(statement)};`;
    }
    if (statement.type === 'FunctionDeclaration') {
      hoisted.push(`globalThis.${statement.id.name} = ${textOf(statement)};`);
      return '';
    }
    if (statement.type === 'ExpressionStatement' && index === statements.length - 1) {
      return `return [(${textOf(statement.expression)})];`;
    }
    return `${textOf(statement)};`;
  });
  const declarations = globals.length > 0 ? `var ${globals.join(', ')};` : '';
  return `${declarations}(async () => {${[...hoisted, ...body].join('\n')}\nreturn []; })()`;
}
