# Only the primary is ready, so this one address always leads to it.
apiVersion: v1
kind: Service
metadata:
  name: venue
spec:
  selector: {app: venue}
  ports:
    - {name: fix, port: 9878}
    - {name: http, port: 8080}
    - {name: tops-gap-fill, port: 11377}
    - {name: deep-gap-fill, port: 11378}
---
# Each process by name, as venue-0.venues and venue-1.venues: for metrics.
apiVersion: v1
kind: Service
metadata:
  name: venues
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: venue}
  ports:
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: venue
spec:
  serviceName: venues
  replicas: 2
  # A standby is never ready, so an ordered start or a rolling update would wait for ever.
  podManagementPolicy: Parallel
  updateStrategy: {type: OnDelete}
  selector:
    matchLabels: {app: venue}
  template:
    metadata:
      labels: {app: venue}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app: venue}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: venue
          image: crossbook
          args: [serve, --config, /etc/crossbook/venue.toml]
          env:  # put your subscribers' addresses here
            - {name: CROSSBOOK_FEED_TOPS, value: "127.0.0.1:10377"}
            - {name: CROSSBOOK_FEED_DEEP, value: "127.0.0.1:10378"}
          envFrom:
            - secretRef: {name: venue-env}
          ports:
            - {name: fix, containerPort: 9878}
            - {name: http, containerPort: 8080}
            - {name: tops-gap-fill, containerPort: 11377}
            - {name: deep-gap-fill, containerPort: 11378}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 1
            failureThreshold: 2
          livenessProbe:  # a very large auction keeps the process from answering for seconds
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/crossbook}
            - {name: ca, mountPath: /run/secrets}
      volumes:
        - name: config
          configMap: {name: venue-config}
        - name: ca
          configMap: {name: nats-ca}
  # A copy of the stream, and the only record of whatever the stream may lose
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
