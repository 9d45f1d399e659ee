import { type SqlOptions, sql } from '../../layers/api/sql.js';
import { toJson } from '../../layers/writers/json.js';
import { withProgress } from '../progress.js';
import { printRows } from '../rows.js';

type Flags = Omit<SqlOptions, 'query' | 'models'> & { readonly model?: SqlOptions['models']; readonly json?: boolean };

export function run(query: string, { model: models, json, ...flags }: Flags): Promise<void> {
  return withProgress((onEvent) => printRows(sql({ ...flags, query, models, onEvent }), json ? undefined : cellsOf));
}

function cellsOf(row: Record<string, unknown>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      typeof value === 'string' ? value : value === null ? 'NULL' : toJson(value),
    ]),
  );
}
