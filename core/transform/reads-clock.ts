const TEXT_AND_COMMENTS = /'(?:[^']|'')*'|"(?:[^"]|"")*"|--.*|\/\*[^]*?\*\//g;
/** The ways in which DuckDB and Spark give the present time. */
const CLOCK =
  /\b(?:(?:now|today|curdate|age|ago|unix_timestamp|transaction_timestamp|get_current_time\w*|current_localtime\w*)\s*\(|(?:current_(?:date|time|timestamp)|localtime(?:stamp)?)\b)/i;

/** Whether the SQL can give other rows at another time. A wrong yes only costs running it again. */
export function readsClock(sql: string): boolean {
  return CLOCK.test(sql.replace(TEXT_AND_COMMENTS, ' '));
}
