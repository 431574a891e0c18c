apiVersion: apps/v1
kind: Deployment
metadata:
  name: pixelgate
spec:
  selector:
    matchLabels: { app: pixelgate }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
  template:
    metadata:
      labels: { app: pixelgate }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '8080' }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The drain delay, and then the slowest request: a fetch, a job's wait and its run, a review and the store.
      terminationGracePeriodSeconds: 240
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: pixelgate }
      containers:
        - name: pixelgate
          image: pixelgate
          ports:
            - { name: http, containerPort: 8080 }
          env:
            - { name: PIXELGATE_WORKERS, value: '4' }
            - { name: PIXELGATE_DRAIN_DELAY_MS, value: '5000' }
            - { name: PIXELGATE_TRUSTED_PROXIES, value: '1' }
          # PIXELGATE_API_KEYS, PIXELGATE_STORE and the bucket's AWS_ variables. kubectl and kustomize keep the
          # quotes and the trailing comments of an env file, so write the values bare.
          envFrom:
            - secretRef: { name: pixelgate }
          resources:
            requests: { cpu: '4', memory: 6Gi }
            limits: { memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
