apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  template:
    spec:
      # The app's preStop hook, then up to 15 s for the app to end, then the gate's shutdown.drain.
      terminationGracePeriodSeconds: 45
      containers:
        - name: app
          # On loopback, the only way to the app is through the gate. That holds for probes, too.
          args: [--host, 127.0.0.1, --port, "8000"]
          readinessProbe:
            httpGet: {path: /healthz, port: 8080}
            timeoutSeconds: 3
          env:
            - {name: JWKS_URL, value: "http://127.0.0.1:8080/_bundid/jwks.json"}
            - {name: PUBLIC_URL, value: "https://antrag.example.de"}
          # The app is stopped before its sidecar. This keeps it up until the ingress has stopped
          # sending.
          lifecycle:
            preStop:
              sleep: {seconds: 10}
---
apiVersion: v1
kind: Service
metadata:
  name: app
spec:
  ports:
    - {port: 80, targetPort: 8080}
