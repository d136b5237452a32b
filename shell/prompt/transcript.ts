// The lines that worked at the prompt, and the script that `.save` makes of them.
import type { AnyNode, Program } from 'acorn';
import { NewFile } from '../../transports/file/new-file.js';
import { declaredNames, parseInput } from '../eval/compile.js';
import type { Shown } from '../eval/evaluate.js';

/** `shown` is null for a tool's or a system command, which a script cannot run. */
export interface WorkedLine {
  readonly input: string;
  readonly shown: Shown | null;
}

interface Parsed {
  readonly source: string;
  readonly statements: Program['body'];
}

/** The prompt lets a name be declared again, and a constant be changed. A module does not. */
function namesNeedingVar(lines: readonly Parsed[]): Set<string> {
  const declared = lines.flatMap(({ statements }) => statements.flatMap(declaredNames));
  const code = lines
    .flatMap(({ source, statements }) =>
      statements.map(({ start, end }) => source.slice(start, end)),
    )
    .map((text) => text.replace(/^(const|let|var)\s+[\w$]+/, ''))
    .join('\n');
  const isChanged = (name: string): boolean => {
    const word = `(?<![\\w$.])${name.replaceAll('$', '\\$')}(?![\\w$])`;
    return new RegExp(`${word}\\s*(\\+\\+|--|[-+*/%&|^?<>]*=(?![=>]))|(\\+\\+|--)${word}`).test(
      code,
    );
  };
  return new Set(declared.filter((name, at) => declared.indexOf(name) !== at || isChanged(name)));
}

/** `x = 1` makes a global at the prompt, and is an error in a module. */
function undeclaredNames(lines: readonly Parsed[]): string[] {
  const statements = lines.flatMap((line) => line.statements);
  const declared = ['dev', ...statements.flatMap(declaredNames)];
  const assigned = statements.flatMap((statement) => {
    const expression = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
    const target = expression?.type === 'AssignmentExpression' ? expression.left : undefined;
    return target?.type === 'Identifier' && !declared.includes(target.name) ? target.name : [];
  });
  return [...new Set(assigned)];
}

function lastExpression(text: string, node: AnyNode, shown: Shown, keepsLast: boolean): string {
  const isTight = /^(Call|Member)Expression|Identifier|Literal$/.test(node.type);
  const awaited = node.type === 'AwaitExpression' ? text : `await ${isTight ? text : `(${text})`}`;
  if (shown === 'stream') return `for await (const item of ${awaited}) print(item);`;
  return shown === 'value' ? `print(${keepsLast ? '_ = ' : ''}${awaited});` : `${awaited};`;
}

export function toScript(lines: readonly WorkedLine[], commandLine: string): string {
  const kept = lines.filter(({ input }) => !/^\s*(help|view|top)\b(\(.*\))?;?\s*$/s.test(input));
  const parsed = new Map(
    kept.flatMap((line) => (line.shown ? [[line, parseInput(line.input)]] : [])),
  );
  const needVar = namesNeedingVar([...parsed.values()]);
  const keepsLast = [...parsed.values()].some(({ source }) => /(?<![\w$])_(?![\w$])/.test(source));
  const loose = [...undeclaredNames([...parsed.values()]), ...(keepsLast ? ['_'] : [])];

  const body = kept.flatMap((line) => {
    const { source = '', statements } = parsed.get(line) ?? {};
    if (!statements)
      return `// A script cannot run this command: ${JSON.stringify(line.input.trim())}`;
    return statements.map((statement, index) => {
      const text = source.slice(statement.start, statement.end);
      const [name = '', ...others] = declaredNames(statement);
      if (statement.type === 'ExpressionStatement' && index === statements.length - 1) {
        const { expression } = statement;
        const inner = source.slice(expression.start, expression.end);
        return lastExpression(inner, expression, line.shown ?? 'nothing', keepsLast);
      }
      const ended =
        /[;}]$/.test(text) && statement.type !== 'VariableDeclaration'
          ? text
          : text.replace(/;?$/, ';');
      if (![name, ...others].some((each) => needVar.has(each))) return ended;
      return statement.type === 'VariableDeclaration'
        ? ended.replace(/^\w+/, 'var')
        : `var ${name} = ${text};`;
    });
  });
  const head = [
    '#!/usr/bin/env -S mftsh run',
    `// ${commandLine.replace(/[\n\r\u2028\u2029]/g, ' ')}`,
  ];
  return [...head, ...(loose.length > 0 ? [`let ${loose.join(', ')};`] : []), ...body, ''].join(
    '\n',
  );
}

export function saveScript(path: string, script: string): void {
  NewFile.withHead(path, script, 0o777).finish();
}
