export { fetchFeed as findFeed } from './feed.ts';
