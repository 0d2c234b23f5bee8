"use strict";
(() => {
  const settings = document.currentScript.dataset;

  // No server ever sees the fragment, so a cookie carries it to the end of the login.
  const fragment = encodeURIComponent(location.hash.slice(1));
  if (fragment && fragment.length <= Number(settings.longest)) {
    document.cookie =
      `${settings.cookie}=${fragment}; Path=/; Secure; SameSite=None; Max-Age=${settings.seconds}`;
  }

  // Someone who pressed Back must not be thrown forward again.
  const cameBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  if ("automatic" in settings && !cameBack) document.getElementById("leave").submit();
})();
