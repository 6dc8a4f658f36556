// The paths of queries whose answers a portal cuts at a number of records, at times without saying so.

export const SOCRATA_QUERY = /\/(?:resource|api\/id)\/([a-z\d]{4}-[a-z\d]{4})(?:\.(\w+))?\/?$/;
export const ARCGIS_QUERY = /\/(?:Feature|Map)Server\/\d+\/query\/?$/i;

export function isCappedQuery(location: string): boolean {
  const path = location.replace(/[?#].*/, '');
  return SOCRATA_QUERY.test(path) || ARCGIS_QUERY.test(path);
}
