import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const forbidImports = (...patterns) => ({ 'no-restricted-imports': ['error', { patterns }] });
const upward = (folder) => ({
  regex: `(^|/)${folder}/`,
  message: 'Imports run one way: shell, then plugins, then transports.',
});
const terminal = {
  regex: '^(chalk|ink|react|node-pty|node:(readline|repl|tty))($|/)',
  message: 'Only shell/ uses the terminal.',
};
const simulator = { regex: '/sim/', message: 'No plugin knows that the simulator exists.' };
const beyondContract = (depth) => ({
  regex: `^(\\.\\./){${depth}}(?!contract/index\\.js$)`,
  message: 'A plugin uses the contract, and other plugins only through their operations.',
});

const RAW_WRITE =
  '/^(writev?Sync|(write|append|copy)File(Sync)?|createWriteStream|cp(Sync)?|(rename|f?truncate)(Sync)?)$/';
const FS = '/^(node:)?fs(.promises)?$/';
const ownWrites = (selector) => ({
  selector,
  message:
    'This may leave part of a file. Use replaceFile, writeWhole, NewFile, appendWhole or writeAll.',
});

export default typescript.config(
  { ignores: ['dist/', '.tap/', '.cache/', 'test/fixtures/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts', '**/*.tsx'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['plugins/**', 'transports/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['exit', 'exitCode', 'stdin', 'stdout', 'stderr'].map((property) => ({
          object: 'process',
          property,
          message: 'Only shell/ prints, prompts or exits.',
        })),
      ],
    },
  },
  {
    files: ['shell/**/*.ts', 'shell/**/*.tsx', 'plugins/**', 'transports/**', 'scripts/**'],
    ignores: ['transports/core/write-all.ts', 'transports/file/{append,replace}-file.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...[
          `ImportDeclaration[source.value=${FS}] > ImportSpecifier[imported.name=${RAW_WRITE}]`,
          `ImportDeclaration[source.value=${FS}] > ImportSpecifier[imported.name=/^(write|writev|open|promises)$/]`,
          `ImportDeclaration[source.value=${FS}] > :matches(ImportDefaultSpecifier, ImportNamespaceSpecifier)`,
          `ImportExpression[source.value=${FS}]`,
          `CallExpression > MemberExpression.callee[property.name=${RAW_WRITE}]`,
        ].map(ownWrites),
      ],
    },
  },
  { files: ['transports/**'], rules: forbidImports(upward('shell'), upward('plugins'), terminal) },
  { files: ['plugins/**'], rules: forbidImports(upward('shell'), terminal, simulator) },
  {
    files: ['plugins/*/*'],
    ignores: ['plugins/contract/**', 'plugins/runtime/**'],
    rules: forbidImports(terminal, beyondContract(1)),
  },
  { files: ['plugins/*/*/*'], rules: forbidImports(terminal, beyondContract(2)) },
);
