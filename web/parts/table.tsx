import type { ComponentChildren } from 'preact';

export interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  keyOf(row: Row): string | number;
  /** The columns, by heading. On a phone each row is a card, with the headings beside the values. */
  columns: Record<string, (row: Row) => ComponentChildren>;
  actions?(row: Row): ComponentChildren;
}

export const Table = <Row,>({ label, rows, keyOf, columns, actions }: TableProps<Row>) => (
  <table class="table" aria-label={label}>
    <thead>
      <tr>
        {Object.keys(columns).map((heading) => (
          <th key={heading}>{heading}</th>
        ))}
        {actions && (
          <th>
            <span class="unseen">Actions</span>
          </th>
        )}
      </tr>
    </thead>
    <tbody>
      {rows.map((row) => (
        <tr key={keyOf(row)}>
          {Object.entries(columns).map(([heading, cell]) => (
            <td key={heading} data-heading={heading}>
              <div>{cell(row)}</div>
            </td>
          ))}
          {actions && <td class="actions">{actions(row)}</td>}
        </tr>
      ))}
    </tbody>
  </table>
);

/** A value with a quieter line under it. */
export const Noted = ({ note, children }: { note: ComponentChildren; children: ComponentChildren }) => (
  <>
    {children}
    {note && <small>{note}</small>}
  </>
);
