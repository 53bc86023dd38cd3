// Holds back some of the page's requests, their answers and the test's steps, each for up to `most` milliseconds.
most => {
  window.jitter = () => Math.random() < 0.4 && new Promise(resolve => setTimeout(resolve, Math.random() * most));
  const { fetch } = window;
  window.fetch = async (...request) => {
    await jitter();
    const response = await fetch(...request);
    await jitter();
    return response;
  };
}
