/** The files that an import may mean: `./a` and `./a.js` also name `./a.ts`. */
export const spellingsOf = (path: string): string[] => [
  path,
  path.replace(/js$/, 'ts'),
  `${path}.ts`,
  `${path}.js`,
];
