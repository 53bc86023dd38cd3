// The entries of a folder or a search, fetched a page at a time.

const pageSize = 200;
const thumbnailsOnAScreen = 48;

/** Fetches the first page. onStale is called if a later one shows that the content has changed since. */
export async function openListing(source, query, onStale) {
  const first = await source.browse({ ...query, limit: pageSize, prefetch: thumbnailsOnAScreen });
  const pages = new Map([[0, first.entries]]);
  const asked = new Map([[0, Promise.resolve()]]);
  const pageOf = index => Math.floor(index / pageSize);
  const at = index => pages.get(pageOf(index))?.[index % pageSize];

  async function fetchPage(number) {
    try {
      const page = await source.browse({ ...query, offset: number * pageSize, limit: pageSize });
      pages.set(number, page.entries);
      if (page.view !== first.view) onStale();
    } catch (error) {
      asked.delete(number);
      throw error;
    }
  }

  return {
    query, first: first.entries, total: first.total, files: first.files, size: first.size, served: first.served,
    /** Returns an entry if it has been fetched. */
    at,
    has: index => pages.has(pageOf(index)),
    /** Returns the entries from one index up to and including another. */
    async range(from, to) {
      const length = Math.max(Math.min(to, first.total - 1) - from + 1, 0);
      for (let number = pageOf(from); length > 0 && number <= pageOf(from + length - 1); number++) {
        if (!asked.has(number)) asked.set(number, fetchPage(number));
        await asked.get(number);
      }
      return Array.from({ length }, (_, i) => at(from + i)).filter(Boolean);
    },
  };
}
